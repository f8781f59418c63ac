// Feeds the map's chart one frame at a time. player.py makes `film`.
async function playMap(film, options) {
  const [choice, button, slider, status] = ["run", "play", "frame", "status"].map(
    (name) => document.getElementById(`map-${name}`));
  const {view} = await vegaEmbed("#map", film.spec, options);
  let timer = null;

  function draw() {
    const run = film.runs[choice.value];
    slider.max = run.times.length - 1;
    const frame = slider.valueAsNumber, now = run.times[frame], down = new Set();
    for (const [time, element, isUp] of run.events) {
      if (time < now) isUp ? down.delete(element) : down.add(element);
    }
    // Each direction of a link is the half of its line that leaves its source.
    const wires = run.links.map(([from, x, y, to, toX, toY], i) => ({
      link: `${from} to ${to}`, x_m: x, y_m: y, x2: (x + toX) / 2, y2: (y + toY) / 2,
      used: run.used[frame][i], peak: run.peak[frame][i],
      queued: run.queued[frame][i], dropped: run.dropped[frame][i],
      down: [from, to, `${from} to ${to}`, `${to} to ${from}`].some((each) => down.has(each)),
    }));
    const sites = film.layouts[run.layout];
    const trouble = [
      ...wires.filter((w) => w.dropped && !w.down).map((w) => (
        {name: w.link, what: "dropping", x_m: (w.x_m + w.x2) / 2, y_m: (w.y_m + w.y2) / 2})),
      ...wires.filter((w) => down.has(w.link)).map((w) => (
        {name: w.link, what: "down", x_m: w.x2, y_m: w.y2})),
      ...sites.filter((s) => s.kind === "AP" && down.has(s.name)).map((s) => (
        {name: s.name, what: "down", x_m: s.x_m, y_m: s.y_m})),
    ];
    view.data("wires", wires).data("trouble", trouble).runAsync();
    const sum = (name) => wires.reduce((total, w) => total + w[name], 0);
    status.textContent = `${+(1e3 * now).toFixed(3)} ms: ${sum("queued")} bytes queued, `
      + `${sum("dropped")} packets dropped` + (down.size ? `; down: ${[...down].join(", ")}` : "");
  }

  function choose() {
    view.data("sites", film.layouts[film.runs[choice.value].layout].map((site) => ({...site})));
    draw();
  }

  function pause() {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  }

  button.onclick = () => {
    if (timer) return pause();
    if (slider.value === slider.max) slider.value = 0;
    button.textContent = "Pause";
    draw();
    timer = setInterval(() => {
      slider.stepUp();
      draw();
      if (slider.value === slider.max) pause();
    }, 160);
  };
  slider.oninput = () => { pause(); draw(); };
  choice.onchange = choose;
  slider.max = film.runs[0].times.length - 1;
  slider.value = slider.max;
  choose();
}
