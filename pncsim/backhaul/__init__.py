"""The transport network: links, queues, routes, topologies and failures."""
