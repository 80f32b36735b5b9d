"""Where nodes run: processes, launch plans, middleware and security."""
