"""Tell people what needs them. It only reads Kafka, and stores nothing."""
