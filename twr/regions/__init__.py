"""Rate regions: the boundary from axis to axis, as a polygon with a stated error."""

from twr.regions.boundary import Region
from twr.regions.tracing import region

__all__ = ["Region", "region"]
