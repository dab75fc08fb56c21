"""What Mini-Circuits' Ethernet instruments share: a greeting, a password, an answer to all."""

from pydantic import Field

from .driver import Driver
from .settings import LinkSettings, Password


class TelnetSettings(LinkSettings):
    password: Password = Field("", description="If the instrument has one")


class MiniCircuits(Driver):
    ends = ("\r\n", "\n")

    def log_in(self, prefix: str, model: str) -> str:
        """Returns the identity. `synchronise` passes over the greeting."""
        if password := self.settings.password:
            reply = self.link.synchronise(f"PWD={password};", r"^[01]$")
            if reply != "1":
                raise self.failure("it refuses the password", "Correct it in the bench file.")
        name = self.link.synchronise(f"{prefix}MN?", rf"^(MN=)?{model}").removeprefix("MN=")
        serial = self.link.match(r"(?:SN=)?(\w+)", self.link.query(f"{prefix}SN?"))[1]
        return f"Mini-Circuits,{name},{serial}"

    def set(self, command: str) -> None:
        reply = self.link.query(command)
        if reply != "1":
            raise self.link.fault(
                f"it answers {reply[:80]!a}, not 1", "Check its supply and the value asked for."
            )
