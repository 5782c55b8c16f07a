ports:
  web:
    run: cd apps/web && bun run dev --port {port} --strictPort
  admin:
    run: cd apps/admin && bun run dev --port {port}
env:
  VITE_ADMIN_URL: http://localhost:{port:admin}
