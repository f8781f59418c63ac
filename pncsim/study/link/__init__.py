"""Link scenarios: one group, with no geometry and no queues."""
