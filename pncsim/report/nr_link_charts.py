"""Charts of a 5G NR link."""

import altair as alt

from pncsim.report.link_charts import MOST_LABELS, colour_of, panels
from pncsim.report.style import NOTE, Chart, first_cases
from pncsim.results.results import Results

_X = alt.X(
    "snr_db:Q",
    title="SNR for each resource element and antenna (dB)",
    scale=alt.Scale(zero=False, nice=False, padding=12),
)


def throughput(results: Results) -> Chart:
    scale = alt.Scale(domain=[0, 1])
    title = "Throughput (share of the peak)"
    y = alt.Y("throughput_share:Q", title=title, scale=scale).axis(format="%")
    return _curves(results, "throughput_share", y, -1)


def block_errors(results: Results) -> Chart | None:
    y = alt.Y(
        "block_error_rate:Q", title="First transmissions that fail", scale=alt.Scale(type="log")
    )
    y = y.axis(values=[10.0**-n for n in range(8)], format="~g")
    return _curves(results, "block_error_rate", y, 0) if results.summary["errors"].any() else None


def _curves(results: Results, figure: str, y: alt.Y, above: float) -> Chart:
    ends = [figure, f"{figure}_low", f"{figure}_high"]
    data = first_cases(results, "summary", 12)[["strategy", "snr_db", "case", *ends]]
    base = alt.Chart().encode(_X, y)
    colour = colour_of(results)
    tips = ["strategy:N", "snr_db:Q", alt.Tooltip(f"{figure}:Q", format=".3~g")]
    points = base.mark_point(filled=True, opacity=1, size=50)
    layers = [
        base.mark_line().encode(**colour),
        points.encode(tooltip=tips, **colour_of(results, markers=True)),
        base.mark_rule().encode(y=f"{ends[1]}:Q", y2=f"{ends[2]}:Q", **colour),
    ]
    data = data[data[figure] > above]
    if figure == "throughput_share" and data["snr_db"].nunique() <= MOST_LABELS:
        data = data.assign(
            _is_best=data.index.isin(data.groupby(["case", "snr_db"])[figure].idxmax())
        )
        labels = base.transform_filter("datum._is_best").mark_text(
            align="right", dx=-5, dy=-8, description=NOTE
        )
        layers.append(labels.encode(text=alt.Text(f"{figure}:Q", format=".0%")))
    return panels(results, data, layers)
