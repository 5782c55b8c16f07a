import { expect, test } from "bun:test";
import { roleOf } from "../../src/ownership/programs";

const COMMANDS = {
  supervisor: [
    "node /p/node_modules/.bin/nodemon app.js",
    "node /p/node_modules/.pnpm/tsx@4.0.0/node_modules/tsx/dist/cli.mjs watch api.ts",
    "node /p/node_modules/.bin/../concurrently/dist/bin/concurrently.js a b",
    String.raw`C:\nodejs\node.exe C:\p\node_modules\.bin\\..\nodemon\bin\nodemon.js app.js`,
    "node --watch app.js",
    "node --env-file .env --watch app.js",
    "node --env-file=.env --import tsx --watch-path=src app.js",
    "/p/node_modules/turbo-linux-64/bin/turbo run dev",
    "node /p/node_modules/.bin/next dev",
    "python3 manage.py runserver",
    "python3.11 -m uvicorn app:app --reload",
    "ruby /usr/bin/foreman start",
    "pnpm -r dev",
    "air",
    "cargo watch -x run",
  ],
  wrapper: [
    "npm run dev",
    "node /p/.yarn/releases/yarn-4.5.0.cjs dev",
    "bun run dev",
    "node /p/node_modules/.bin/tsx api.ts",
    "go run .",
  ],
  shell: ["sh -c vite", "/bin/bash -euc x", "bash scripts/dev.sh", "cmd.exe /d /s /c vite", "pwsh -File dev.ps1"],
  workplace: [
    "bash",
    "-zsh",
    "bash --norc -i",
    "bash --rcfile x",
    "env A=1 fish -l",
    "tmux new -s dev",
    "nvim .",
    "code .",
    "cmd.exe",
    "pwsh -NoLogo",
  ],
  browser: ["chrome.exe http://localhost"],
  none: [
    "node app.js --watch",
    "node --experimental-vm-modules /p/node_modules/.bin/jest --watch",
    "node --test --watch",
    "node turbo.js",
    "node -e nodemon",
    "node /p/node_modules/.bin/vitest --watch",
    "node /p/node_modules/.bin/next start",
    "node /p/node_modules/.bin/start-server-and-test dev 3000 test",
    "bun test",
    "bun run agent.ts",
    "python3 -m pytest",
    "go test ./...",
    "claude",
    "chrome --headless",
    "env",
  ],
};

test.each(Object.entries(COMMANDS).flatMap(([role, lines]) => lines.map((line) => [line, role])))(
  "%s: %s",
  (line, role) => {
    expect(roleOf(line.split(" ")) ?? "none").toBe(role);
  },
);

test("a title stands for the arguments, but a path with a space is no title", () => {
  const titles = ["npm run dev", "tmux: server", "foreman: main", "/opt/air tools/agent"];
  expect(titles.map((title) => roleOf([title]))).toEqual(["wrapper", "workplace", "supervisor", undefined]);
});
