-- The whole schema, at version 3. Databases are built by the steps in migrations/, and a test
-- holds the two equal.

create table schema_migrations (
  version integer primary key,
  name text not null
);

-- One row: what is true of the fleet as a whole.
create table fleet (
  id integer primary key check (id = 1),
  secret_fingerprint text not null,
  paused boolean not null default false,
  auto boolean not null default false,
  -- How many targets the history keeps.
  keep_history integer not null default 1000,
  -- Replaced by every write to claims, so that a reader knows when its copy is still good.
  claims_stamp text not null
);

-- Parts of policies, collections and blueprints, each stored once under its digest.
create table objects (
  digest text primary key,
  body text not null
);

create table policies (
  version integer primary key,
  root text not null,
  time text not null,
  creator text not null
);

create table collections (
  id bigint primary key,
  root text not null,
  time_ms bigint not null,
  policy_version integer not null
);

create table blueprints (
  id text primary key,
  sequence bigint not null unique,
  parent_id text,
  generation integer not null,
  policy_version integer not null,
  time text not null,
  creator text not null,
  comment text not null,
  root text not null,
  summary text not null,
  -- What it was planned from, and what it reported. Generation 1 has neither.
  input_root text,
  report_root text,
  -- How the services that it touched then stood, for the history's charts.
  services text not null default '[]',
  -- The artifacts that it refers to, so that pruning need not load it.
  artifacts text not null default '[]'
);
create index blueprints_by_generation on blueprints (generation);

-- The history. Its primary key is what lets only one child of a target follow it.
create table targets (
  generation integer primary key,
  blueprint_id text not null unique references blueprints (id),
  time text not null,
  creator text not null,
  comment text not null,
  converged_time text
);

-- Every config that a target has issued. A sled that holds any other is left alone.
create table issued_configs (
  digest text primary key,
  sled_id text not null,
  generation integer not null,
  target_generation integer not null
);

create table claims (
  kind text not null check (kind in ('address', 'hold')),
  key text not null,
  zone_id text not null,
  note text not null,
  primary key (kind, key)
);

create table decommissioned (
  id text primary key,
  kind text not null check (kind in ('sled', 'disk')),
  sled text not null,
  name text not null,
  time text not null
);

-- The sleds that the last execution could not bring up to date.
create table push_errors (
  sled text primary key,
  error_code text not null,
  message text not null
);

create table tokens (
  name text primary key,
  role text not null check (role in ('admin', 'viewer')),
  hash text not null unique,
  time text not null,
  creator text not null
);

-- An upload is recorded before its bytes arrive. One that no artifact names is swept once it falls idle.
create table uploads (
  id text primary key,
  touched_ms bigint not null
);

create table upload_chunks (
  upload_id text not null references uploads (id) on delete cascade,
  position integer not null,
  content bytea not null,
  primary key (upload_id, position)
);

-- A pruned artifact keeps its row, with no upload, so that its version can never mean anything else.
create table artifacts (
  name text not null,
  version text not null,
  integrity text not null,
  size bigint not null,
  time text not null,
  creator text not null,
  upload_id text unique references uploads (id),
  primary key (name, version)
);
