// A plain folder stands in for the cgroups, since the real ones belong to the machine.
import { expect } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { PROJECT_ROOT } from "../../scripts/compile";
import { linux, testIf } from "../support/needs";
import { Sandbox } from "../support/sandbox";

const test = testIf(linux);

function cgroupIn(box: Sandbox) {
  box.provide("bash", "mkdir");
  const top = box.dir("cgroup");
  top.write("cgroup.controllers", "cpu memory pids\n");
  top.write("cgroup.procs", "1\n7\n");
  return { top, nest: () => top.exec([join(PROJECT_ROOT, "scripts/nest-cgroups"), top.path]) };
}

test("in a container, every process moves down and every controller is handed down", () => {
  using box = new Sandbox();
  const { top, nest } = cgroupIn(box);
  top.write("cgroup.type", "domain\n");
  expect(nest()).toEqual({ stdout: "", stderr: "", code: 0 });
  expect([top.read("jobs/cgroup.procs"), top.read("cgroup.subtree_control")]).toEqual([
    "1\n7\n",
    "+cpu +memory +pids\n",
  ]);
});

test("it gives up, and says so, where the controllers cannot be handed down", () => {
  using box = new Sandbox();
  const { top, nest } = cgroupIn(box);
  top.write("cgroup.type", "domain\n");
  box.dir("cgroup/cgroup.subtree_control");
  expect(nest()).toMatchObject({ stderr: expect.stringContaining("--privileged"), code: 1 });
});

test("a machine's own root group is left alone", () => {
  using box = new Sandbox();
  const { top, nest } = cgroupIn(box);
  expect([nest().code, readdirSync(top.path).sort()]).toEqual([0, ["cgroup.controllers", "cgroup.procs"]]);
});
