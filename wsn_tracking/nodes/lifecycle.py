"""The managed life of a node, which it can also start by itself."""

from __future__ import annotations

from typing import Any

from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn

from .base import WsnNode


class Managed(LifecycleNodeMixin):
    """A mixin for a `WsnNode`. It prepares as any other, and only `is_active` follows the state."""

    is_active = False

    def begin_lifecycle(self, starts: bool) -> None:
        """Offer the lifecycle's services."""
        assert isinstance(self, WsnNode)
        LifecycleNodeMixin.__init__(self)
        # rclpy raises on a transition that does not lead from the present state.
        (service,) = (one for one in self.services if one.srv_name.endswith("/change_state"))
        change = service.callback
        service.callback = lambda request, answer: self.guard(change, request, answer) or answer
        if starts:
            self.trigger_configure()
            self.trigger_activate()

    def on_activate(self, state: Any) -> Any:
        self.is_active = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        self.is_active = False
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_deactivate
