"""Alembic's entry point. mpcc runs it inside its own transaction; see mpcc/store/formats.py."""

from alembic import context

from mpcc.store.schema import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata)
with context.begin_transaction():
    context.run_migrations()
