"""Long tables on all the workers: finding where each graph's rows are, and dealing the graphs out to tasks."""
