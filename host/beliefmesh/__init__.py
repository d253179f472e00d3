"""The host: sites, simulator, boards, verification, replay and reports."""
