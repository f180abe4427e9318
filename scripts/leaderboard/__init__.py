"""Every agent on every environment: the settings, the runs and the page."""
