-- Keystone's tags on a project, in the order given. A project with none has no row.
CREATE TABLE project_tags (
    account_id uuid NOT NULL,
    project_id uuid NOT NULL,
    tags       text[] NOT NULL,
    PRIMARY KEY (account_id, project_id),
    FOREIGN KEY (account_id, project_id) REFERENCES projects ON DELETE CASCADE
);
