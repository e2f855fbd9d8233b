"""The ways to start the planner: the command line, the server and its schedules."""

__all__: list[str] = []
