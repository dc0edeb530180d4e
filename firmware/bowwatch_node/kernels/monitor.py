"""The detector and the advisor, wired together."""

from bowwatch_node.compat import TYPE_CHECKING, Ints, Settings, ints
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.advisor import Advisor
from bowwatch_node.kernels.detector import Detector

if TYPE_CHECKING:
    from bowwatch_node.kernels.messages import Sink


class Monitor:
    """Frames go to `detector.feed`, other inputs to `tell`; all that follows goes to `journal`.

    `carried` is what outlives a reboot: the fields of BOOT, or the first few of them.
    """

    def __init__(
        self,
        settings: Settings,
        journal: "Sink",
        carried: "list[int] | None" = None,
        injected: bool = False,
        first_sample: int = 0,
    ) -> None:
        self.advisor = Advisor(settings, journal)
        self.detector = Detector(settings, self.advisor, first_sample)
        boot = ints(f.BOOT_SIZE)
        for i, value in enumerate(carried or (0, 0, settings["default_ice"])):
            boot[i] = value
        boot[f.BOOT_INJECTED] = int(injected)
        self.tell(m.BOOT, boot, f.BOOT_SIZE)
        self.detector.follow(self.advisor.health.state, settings)

    def tell(self, kind: int, values: Ints, count: int) -> None:
        """Apply an outside input, just before the next sample."""
        self.advisor.take(kind, self.detector.sample(), values, count)

    def catch_up(self) -> None:
        """Run the advisor's timers up to the next sample."""
        self.advisor.advance(self.detector.sample())
