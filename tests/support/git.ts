import type { Sandbox } from "./sandbox";

export function git(box: Sandbox, cwd: string, ...args: string[]) {
  const identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"];
  const env = { PATH: process.env.PATH, HOME: box.home, GIT_CONFIG_NOSYSTEM: "1" };
  const { success, stderr } = Bun.spawnSync(["git", ...identity, ...args], { cwd, env });
  if (!success) throw new Error(`git ${args.join(" ")}: ${stderr}`);
}

/** A real repository with these files committed. */
export function repository(box: Sandbox, path: string, files: Record<string, string> = {}) {
  const main = box.dir(path);
  for (const [name, content] of Object.entries(files)) main.write(name, content);
  git(box, main.path, "init", "-q");
  git(box, main.path, "add", ".");
  git(box, main.path, "commit", "-q", "--allow-empty", "-m", "start");
  const worktree = (where: string) => {
    const tree = box.dir(where);
    git(box, main.path, "worktree", "add", "-q", "--detach", tree.path);
    return tree;
  };
  return { main, worktree };
}
