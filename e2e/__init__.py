"""Tests of Stowage on a real Kubernetes control plane. See docs/testing.md."""
