"""The parameters that mean the same to every tracker, the pipeline and the selector."""

from __future__ import annotations

from dataclasses import dataclass

from .errors import InputError
from .settings import TINY, Settings, parameter, require_length

SPEED_OF_LIGHT = 299_792_458.0


@dataclass(frozen=True)
class SiteSettings(Settings):
    """What a user may know about the site. A tracker uses those facts that its method can."""

    noise_std: float | None = parameter(
        None, "Standard deviation of a reading; `auto` estimates it.", "as the reading", low=1e-15
    )
    target_height: float | None = parameter(
        None, "Height of the tag in the anchors' frame; `auto` estimates it.", "m"
    )
    height_limits: tuple[float, ...] = parameter(
        (), "For `adaptive`: [lowest, highest] that an estimated height can be.", "m"
    )
    tag_offset: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0),
        "With odometry or an IMU: [forward, left, up] from the body to the tag.",
        "m",
    )
    max_speed: float | None = parameter(None, "Top speed of a target.", "m/s", low=TINY)
    period: float | None = parameter(
        None,
        "Time between emissions. With it, a period with no reading counts as silence.",
        "s",
        low=1e-4,
    )
    signal_speed: float = parameter(
        SPEED_OF_LIGHT, "Speed of the signal behind `toa` readings.", "m/s", low=TINY
    )
    detection_min: float | None = parameter(
        None, "Distance within which an awake anchor always hears a target.", "m", low=0
    )
    detection_max: float | None = parameter(
        None, "Distance beyond which an anchor never hears a target.", "m", low=TINY
    )
    area: tuple[float, ...] = parameter(
        (), "[x_min, y_min, x_max, y_max] that targets stay in; by default around the anchors.", "m"
    )

    def check(self) -> None:
        if (self.detection_min or 0.0) > (self.detection_max or float("inf")):
            raise InputError("detection_min must not be above detection_max")
        check_area(self.area)
        require_length("height_limits", self.height_limits, 0, 2)
        if self.height_limits and not self.height_limits[0] < self.height_limits[1]:
            raise InputError("height_limits must be [lowest, highest]")
        require_length("tag_offset", self.tag_offset, 2, 3)


def check_area(area: tuple[float, ...]) -> None:
    """Raise InputError unless `area` is empty or a proper rectangle."""
    require_length("area", area, 0, 4)
    if area and not (area[0] < area[2] and area[1] < area[3]):
        raise InputError(
            "area must be [x_min, y_min, x_max, y_max], each minimum below its maximum"
        )
