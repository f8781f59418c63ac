"""Whether a network's strategies, pairing and policy fit together, without 5G NR."""

from itertools import product

from pncsim.base.errors import InputError, some
from pncsim.coding.gf2 import MAX_WIDTH
from pncsim.contract.needs import Situation, check_needs
from pncsim.contract.receiver import Receiver
from pncsim.contract.strategy import Shape, Strategy, check_shape
from pncsim.mac.air_model import AirModel, form_on_channels, radio_for
from pncsim.mac.channel_admission import duty_of
from pncsim.mac.pairing.contract import Pairing
from pncsim.mac.policies.contract import Policy
from pncsim.scenario.document import Key
from pncsim.scenario.radio import Radio
from pncsim.scenario.schema import NetworkConfig
from pncsim.scenario.site_strategies import in_use
from pncsim.scenario.sweep import Point
from pncsim.strategies.bmas import PoolStrategy
from pncsim.strategies.families.options import DecodesBlocks
from pncsim.strategies.families.rows_on_the_way import UsesRowsOnTheWay


def check_groups(point: Point, config: NetworkConfig) -> list[str]:
    """It notes errors in the point's document, and returns notices."""
    with point.blaming("pairing", fatal=True):
        mts, aps = config.pairing.require(Pairing).largest
    with point.blaming("backhaul", "policy", fatal=True):
        alternatives = config.backhaul.policy.require(Policy).alternatives()
    if not all(_takes_channels(each, config) for each in _strategies(config)):
        check_width(point, ("pairing",), mts)
    for i, strategy in in_use(config):
        with point.blaming("strategies", i):
            _check_frames(config, strategy, radio_for(config, strategy))
    notices = []
    for strategy in _strategies(config):
        radio = radio_for(config, strategy)
        if radio.layout != config.radio.for_strategy(strategy).layout:
            notices.append(
                f"backhaul.policy: it may turn {strategy.use} to a strategy that decodes rows, so"
                " the MTs keep a codeword for each level, in spite of 'interleaved'"
            )
    radios = {
        radio_for(config, each).layout: radio_for(config, each) for each in _strategies(config)
    }
    for radio, (i, other) in product(radios.values(), enumerate(alternatives)):
        with point.blaming("backhaul", "policy", "strategies", i):
            _check_frames(config, other, radio)
            _check_fallback(other, radio)
    notices += _check_air(point, config) + _check_turns(point, config, alternatives)
    notices += _of_buffers(config)
    if config.site_counts[0] < min(mts, aps):
        notices.append(
            f"pairing: with {config.site_counts[0]} AP(s), a group has as many MTs at most"
        )
    return notices


def check_width(point: Point, key: Key, mts: int) -> None:
    frame = point.config.radio.frame
    if mts * frame.levels > MAX_WIDTH:
        raise point.document.error(
            key,
            f"{mts} MTs of {frame.constellation.name} make joint words of {mts * frame.levels}"
            f" bits, and the limit is {MAX_WIDTH}: that allows {MAX_WIDTH // frame.levels} MTs"
            + (f", or {MAX_WIDTH // 2} of 4qam" if frame.levels > 2 else ""),
        )


def _check_frames(config: NetworkConfig, given: Strategy, radio: Radio) -> None:
    strategy = given.require(Strategy)
    if _takes_channels(strategy, config):
        # The built-in windows take fewer MTs where those have higher modulations.
        frames = [radio.frame] if isinstance(strategy, UsesRowsOnTheWay) else radio.frames_for(1)
        check_needs(strategy, Situation.on_channels(frames[-1]))
        return
    mts, aps = config.pairing.require(Pairing).largest
    for frame in radio.frames_for(mts):
        check_shape(strategy, Shape(frame, mts, aps, antennas=config.aps.most_antennas))


def _takes_channels(strategy: Strategy, config: NetworkConfig) -> bool:
    return AirModel.of(config).taken_by(strategy) == "channels"


def _check_fallback(strategy: Strategy, radio: Radio) -> None:
    if strategy.unlimited_backhaul:
        raise InputError(f"{strategy.use} ignores capacity, so a policy cannot turn to it")
    if isinstance(strategy, DecodesBlocks) and strategy.interleaved and not radio.frame.interleaved:
        raise InputError(
            "a policy cannot change the MTs' frame; set 'interleaved' on the scenario's strategies"
        )


def _check_air(point: Point, config: NetworkConfig) -> list[str]:
    radio = config.radio
    notices = list[str]()
    if not (reason := AirModel.of(config).why_symbols):
        return notices
    with point.blaming("radio", "mapping"):
        if radio.mapping == "proactive":
            raise InputError(f"proactive does not work with {reason}; use reactive")
    for each in _strategies(config) if "64qam" in radio.modulations[1:] else ():
        if isinstance(each, PoolStrategy) and each.principal == "all":
            notices.append(
                f"radio.modulation: MTs may climb to 64qam, where {each.use} has a very large pool"
                " to search; give it 'principal', or set 'radio.highest_modulation'"
            )
    others = [each for each in _strategies(config) if not _takes_channels(each, config)]
    if others and radio.fidelity == "fast":
        notices.append(
            f"radio.fidelity: fast is not calibrated for groups under {reason}; bits are used"
            f" for {some(list(dict.fromkeys(each.use for each in others)))}"
        )
    if others and not AirModel.of(config.model_copy(update={"strategies": others})).why_symbols:
        notices.append(
            f"strategies: {reason} needs other MTs' real symbols, so {others[0].use} meets those"
            " too, and not the Gaussian noise that it meets in a scenario without it"
        )
    if AirModel.of(config).is_full_reuse:
        with point.blaming("radio", "reuse_sinr"):
            if radio.reuse_sinr != "auto":
                raise InputError(
                    f"{config.pairing.use} keeps nobody apart; set 'pairing.load' instead"
                )
        if isinstance(radio.pilots, int):
            notices.append(
                f"radio.pilots: each MT has {radio.pilots} pilot symbols to itself, however many"
                " send at once; 'shared' makes them scarce"
            )
    return notices


def _check_turns(point: Point, config: NetworkConfig, alternatives: list[Strategy]) -> list[str]:
    notices = []
    for strategy, (i, other) in product(_strategies(config), enumerate(alternatives)):
        takes_channels = _takes_channels(strategy, config)
        form = form_on_channels(other)
        with point.blaming("backhaul", "policy", "strategies", i):
            if not form if takes_channels else form and not other.needs_on("groups"):
                raise InputError(
                    f"{strategy.use} cannot turn to {other.use}, as one works on whole channels and"
                    " the other on groups; pnc-successive does both"
                )
            if takes_channels and form and form is not other:
                check_needs(form, Situation.on_channels(radio_for(config, strategy).frame))
                notices.append(f"backhaul.policy: on whole channels, {other.use} is {form.use}")
    return notices


def _of_buffers(config: NetworkConfig) -> list[str]:
    notices = []
    backhaul = config.backhaul
    antennas = config.aps.most_antennas
    room = backhaul.buffer_bits or (backhaul.buffer_packets or 0) * backhaul.room_bits
    for each in _strategies(config):
        duty = duty_of(radio_for(config, each).frame, antennas, 1, 1, 1)
        bits = int(each.require(Receiver).usual_bits(duty)) if _takes_channels(each, config) else 0
        if bits > room and not each.unlimited_backhaul:
            notices.append(
                f"backhaul.buffer: it holds {room // 8} B, and one AP's message under"
                f" {each.use} takes {bits // 8} B or more, so none can cross whole"
            )
    return notices


def _strategies(config: NetworkConfig) -> list[Strategy]:
    return [each for _, each in in_use(config)]
