ports:
  web:
    run: bun run dev --port {port} --strictPort
