ports:
  web: { prefer: 5173, ready: / }
  api: { ready: /health }
  db: PGPORT                 # short for { variable: PGPORT }
env:
  VITE_API_URL: http://localhost:{port:api}
  DATABASE_URL: postgres://dev@localhost:{port:db}/{worktree}
  COMPOSE_PROJECT_NAME: "{worktree}"
