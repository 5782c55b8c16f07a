import { expect, test } from "bun:test";
import { killStepsIn } from "../../src/siblings/kill-steps";

test.each([
  ["kill-port 3000", [3000]],
  ["npx -y kill-port@2.0.1 3000 3001 && vite --port 5173", [3000, 3001]],
  ["kill-port --port 3000,3001 --method tcp", [3000, 3001]],
  ["fkill -f :8080 || true", [8080]],
  ["fuser -k 3000/tcp; next dev", [3000]],
  ["lsof -ti:3000 | xargs kill -9", [3000]],
  ["lsof -i tcp:3000 | awk '{print $2}' | xargs kill", [3000]],
  ["kill -15 $(lsof -t -i:3000) 2>/dev/null", [3000]],
  ["kill-port $PORT", []],
  ["kill-port ${PORT:-3000}", []],
  ["lsof -i:3000; kill $pid", []],
  ["fuser 3000/tcp", []],
  ['lsof -ti ":3000" | xargs -r kill', [3000]],
  ["fuser -n tcp -k 3000", [3000]],
])("%s kills the listeners of %j", (line, ports) => {
  expect(
    killStepsIn({ file: "dev.sh", firstLine: 1, text: `#!/bin/sh\n${line}\n`, isScript: true }).map(
      ({ line, port }) => [line, port],
    ),
  ).toEqual(ports.map((port) => [2, port]));
});
