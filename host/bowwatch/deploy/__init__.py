"""Puts the firmware and a config on a Pico."""

from bowwatch.deploy.install import Deployed, DeployFailed, deploy

__all__ = ["DeployFailed", "Deployed", "deploy"]
