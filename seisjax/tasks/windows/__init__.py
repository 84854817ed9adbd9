"""Long-period windows: checked, corrected, filtered, rotated and cut, for every job that uses them."""

from seisjax.tasks.windows.cutting import event_windows, window_batches
from seisjax.tasks.windows.windows import Windows

__all__ = ["Windows", "event_windows", "window_batches"]
