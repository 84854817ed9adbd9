"""Long-period windows: checked, corrected, filtered, rotated and cut."""

from seisjax.engine.windows.cutting import event_windows, window_batches
from seisjax.engine.windows.windows import Windows

__all__ = ["Windows", "event_windows", "window_batches"]
