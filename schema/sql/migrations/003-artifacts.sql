-- An upload is recorded before its bytes arrive. One that no artifact names is swept once it falls idle.
create table if not exists uploads (
  id text primary key,
  touched_ms bigint not null
);

create table if not exists upload_chunks (
  upload_id text not null references uploads (id) on delete cascade,
  position integer not null,
  content bytea not null,
  primary key (upload_id, position)
);

-- A pruned artifact keeps its row, with no upload, so that its version can never mean anything else.
create table if not exists artifacts (
  name text not null,
  version text not null,
  integrity text not null,
  size bigint not null,
  time text not null,
  creator text not null,
  upload_id text unique references uploads (id),
  primary key (name, version)
);

-- The artifacts that a blueprint refers to, so that pruning need not load it.
alter table blueprints add column if not exists artifacts text not null default '[]';
