-- How the services that a blueprint touched then stood, for the history's charts.
alter table blueprints add column if not exists services text not null default '[]';
