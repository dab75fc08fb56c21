"""Switch drivers with SCPI's ROUTe commands: 11713B/C, 34980A, L4445A, 87130A and their kin."""

from collections.abc import Iterable, Mapping, Sequence

from pydantic import Field

from ..controller import Controller
from ..scpi import ScpiDriver
from ..settings import Command, ControllerSettings, ScpiSettings


class RouteSettings(ControllerSettings, ScpiSettings):
    wait_query: Command = Field("*OPC?", description="Or ROUT:MOD:WAIT?; empty for none")
    read_back: Command = Field(
        "ROUTe:CLOSe?", description="Or ROUT:CHAN:VER:POS:STAT? where sensed; empty for none"
    )
    pair_offset: int = Field(
        0, description="If it cannot open a channel: close the one this far on instead"
    )


class ScpiRoute(Controller, ScpiDriver):
    """A SCPI switch driver (ROUTe)"""

    name = "scpi-route"
    settings: RouteSettings
    channel_numbers = range(100_000)

    def identify(self) -> str:
        return self.scpi.identify()

    def set_up(self) -> None:
        # No *RST: it would move switches that belong to something else.
        clear = ["*CLS"] if self.settings.error_query else []
        self.scpi.configure(*clear, *self.settings.setup)

    def drive(self, states: Mapping[int, bool]) -> None:
        on = [channel for channel, state in states.items() if state]
        off = [channel for channel, state in states.items() if not state]
        if offset := self.settings.pair_offset:
            on, off = [channel + offset for channel in off] + on, []
        # Open before close, so that a selector never has two paths at once.
        self.scpi.exchange(
            f"ROUTe:OPEn {_listed(off)}" if off else "",
            f"ROUTe:CLOSe {_listed(on)}" if on else "",
            self.settings.wait_query,
        )

    def sense(self, channels: Sequence[int]) -> list[bool] | None:
        if not self.settings.read_back:
            return None
        (reply,) = self.scpi.exchange(f"{self.settings.read_back} {_listed(channels)}")
        states = self.link.match(r",\s*".join([r"\+?([01])"] * len(channels)), reply)
        return [state == "1" for state in states.groups()]


def _listed(channels: Iterable[int]) -> str:
    return f"(@{','.join(map(str, channels))})"
