"""What dial gauges share: they send a bare number, and a button switches them to inches."""

from typing import Annotated, Literal

from pydantic import Field

from rig.errors import DeviceError
from rig.files import Section
from rig.messages import phrase


class DialInput(Section):
    display: Literal["mm", "inch"] = "mm"
    decimals: Annotated[int, Field(ge=0, le=7)] | None = None

    def millimetres(self, value: float, decimals: int, gauge: str) -> float:
        """Only the count of decimals tells the unit: gauges show up to 3 in mm, and 4 or more in inches."""
        inches = self.display == "inch"
        if not ((decimals > 3) == inches if self.decimals is None else decimals == self.decimals):
            raise DeviceError(
                phrase(
                    "The gauge on {gauge} shows {decimals} decimals, so it may not be in {display}. "
                    "Press its mm/inch button, or set decimals = {decimals} for its channel.",
                    gauge=gauge,
                    decimals=decimals,
                    display=self.display,
                )
            )
        return value * 25.4 if inches else value
