"""Event-driven molecular dynamics (EDMD). Start at `event_engine`."""
