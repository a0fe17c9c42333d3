"""Acquisition, control, safety and run state."""

from rig.engine.checks import check
from rig.engine.commands import Command
from rig.engine.remote import send_command

__all__ = ["Command", "check", "send_command"]
