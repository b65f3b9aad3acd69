"""The shipped venue sets and studies. This folder installs as `router.presets`."""
