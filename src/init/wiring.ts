// How a new project file gives each setting this worktree's ports: in `env`, or in the lines of those that read it.

import { MAIN } from "../allocation/names";
import { kindOfFile } from "../stack/comments";
import { fitsInLine } from "../stack/line-words";
import { LOOPBACK } from "../stack/mentions";
import type { StackService } from "../stack/services";
import { type Settings, type SettingValue, settingsOf } from "../stack/settings";
import { isFrontEnd, type Stack } from "../stack/stack";
import { variablesIn } from "../stack/trace-port";
import { variableFor } from "../variables/names";
import { valueProblem, variableProblem } from "../variables/safety";
import { parseTemplate } from "../variables/template";
import type { Names } from "./names";

/** A value, cut at the ports of our servers. */
export type Wired = (string | StackService)[];

export interface Unwired extends SettingValue {
  variable: string;
  servers: StackService[];
  reason: "is private" | "cannot be copied" | "is ambiguous";
}

const MOST_ENTRIES = 200;
const LONGEST_ASSIGNMENT = 500;
/** Loopback or not, but with no user, password or query. */
const PLAIN_ADDRESS = /^(?:[a-z][\w+]*:\/\/)?(?:[\w.*-]+|\[::1\])(?::\d+)?(?:\/[\w./-]*)?$/i;
/** A bundler hands these to the browser, and no back end has a use for them. */
const PUBLIC_VARIABLE = /^(?:VITE|NEXT_PUBLIC|NUXT_PUBLIC|REACT_APP|VUE_APP|GATSBY)_/;

export class Wiring {
  readonly env = new Map<string, Wired>();
  readonly inLines = new Map<StackService, Map<string, Wired>>();
  /** For a server whose name would give a variable that the repository has another use for, such as DB_PORT. */
  readonly renamedVariables = new Map<StackService, string>();
  /** Settings that point at our servers, and that are left to the user. */
  readonly unwired: Unwired[] = [];
  readonly settings: Settings;
  /** In capitals, since Windows ignores the case of a variable's name. */
  readonly #setByNames = new Set(["PORT"]);

  constructor(
    private readonly stack: Stack,
    private readonly names: Names,
  ) {
    this.settings = settingsOf(stack);
    const servers = [...names.ofServices.keys()].filter(({ kind }) => kind === "server" || kind === "unsure");
    for (const server of servers) this.#nameVariable(server);
    for (const server of servers) this.#passPort(server);
    for (const [variable, values] of this.settings) {
      if (variable === "PORT") this.#passOthersPort(values);
      else if (!this.#isSet(variable) && !servers.some(({ portVariable }) => portVariable === variable))
        this.#wire(variable, values);
    }
  }

  /** A variable that has the server's port in every service, and that begins with the prefix. */
  variableWith(server: StackService, prefix = ""): string {
    const name = this.names.of(server);
    if (!prefix && this.names.ofServices.size === 1) return "PORT";
    const known =
      prefix && this.env.entries().find(([variable, [only]]) => variable.startsWith(prefix) && only === server);
    if (known) return known[0];
    const variable = prefix + (this.renamedVariables.get(server) ?? variableFor(name === MAIN ? "web" : name));
    if (!this.#isSet(variable)) this.env.set(variable, [server]);
    return variable;
  }

  /** Only those that the file lists. */
  serversOn(mention: Parameters<Stack["serversOn"]>[0]): StackService[] {
    return this.stack.serversOn(mention).filter((server) => this.names.ofServices.has(server));
  }

  #isSet(variable: string): boolean {
    const upper = variable.toUpperCase();
    return this.#setByNames.has(upper) || this.env.keys().some((each) => each.toUpperCase() === upper);
  }

  #nameVariable(server: StackService): void {
    const name = this.names.of(server);
    if (name === MAIN) return;
    const usual = variableFor(name);
    const mentions = this.stack.mentions.filter(({ variable }) => variable === usual);
    const isAnothers =
      this.stack.services.some((each) => each.kind === "server" && each !== server && each.portVariable === usual) ||
      (server.portVariable !== usual && mentions.some((mention) => !this.stack.serversOn(mention).includes(server)));
    const variable = isAnothers ? usual.replace(/PORT$/, "DEV_PORT") : usual;
    if (isAnothers) this.renamedVariables.set(server, variable);
    this.#setByNames.add(variable);
  }

  /** For a program that takes its port from another variable than PORT. */
  #passPort(server: StackService): void {
    const variable = server.portVariable;
    if (!variable || variable === "PORT" || !/PORT/i.test(variable)) return;
    if (variable === variableFor(this.names.of(server)) && !this.renamedVariables.has(server)) return;
    const isShared = this.stack.services.some(
      (each) => each !== server && each.kind === "server" && each.portVariable === variable,
    );
    if (isShared || this.#isSet(variable) || !this.#fitsEnv(variable, [server]))
      this.#setInLine(server, variable, [server]);
    else this.env.set(variable, [server]);
  }

  /** Each server has its own port in PORT. One that does not listen on it may read it to find another. */
  #passOthersPort(values: Map<StackService | undefined, SettingValue>): void {
    for (const [
      reader,
      {
        mentions: [mention],
      },
    ] of values) {
      const [server, ...others] = mention ? this.serversOn(mention) : [];
      if (!reader || !server || server === reader || others.length > 0) continue;
      if (
        reader.kind === "server" &&
        (reader.server ? reader.server.framework.flags.length === 0 : reader.portVariable === "PORT")
      )
        continue;
      if (this.stack.codeOf(reader).some(({ text }) => variablesIn(text).includes("PORT")))
        this.#setInLine(reader, "PORT", [server]);
    }
  }

  #wire(variable: string, values: Map<StackService | undefined, SettingValue>): void {
    const wiredOf = new Map([...new Set(values.values())].map((value) => [value, this.#wired(variable, value)]));
    const wanted = [...values].map(([reader, value]) => ({ reader, wired: wiredOf.get(value) }));
    const ofServices = wanted.filter(({ reader }) => reader !== undefined);
    const hasFrontEnd = ofServices.some(({ reader }) => reader && isFrontEnd(reader));
    const isForBrowser = hasFrontEnd && PUBLIC_VARIABLE.test(variable);
    const inLines = ofServices.filter(({ reader }) => reader && (!isForBrowser || isFrontEnd(reader)));
    const [first, ...others] = (ofServices.length > 0 ? ofServices : wanted)
      .filter(({ reader }) => !takesVarFlags(reader))
      .map(({ wired }) => wired);
    // Every service gets all of `env`, so a variable that they want in different ways goes into their lines.
    const isAgreed = first && others.every((other) => other && this.#textOf(other) === this.#textOf(first));
    const isInEnv = isAgreed && this.#fitsEnv(variable, first) && this.env.size < MOST_ENTRIES;
    if (isInEnv) this.env.set(variable, first);
    for (const { reader, wired } of inLines) {
      if (reader && wired && (!isInEnv || takesVarFlags(reader) || loadsOverOurs(reader)))
        this.#setInLine(reader, variable, wired);
    }
  }

  /** Nothing if it points at none of our servers, or may not be copied. */
  #wired(variable: string, setting: SettingValue): Wired | undefined {
    const { file, value, mentions } = setting;
    const serversByPort = new Map(mentions.map((mention) => [mention.port, this.serversOn(mention)]));
    const servers = [...serversByPort.values()].flat();
    if (servers.length === 0) return undefined;
    const leave = (reason: Unwired["reason"]): undefined =>
      void this.unwired.push({ ...setting, variable, servers, reason });
    if (serversByPort.values().some(({ length }) => length > 1)) return leave("is ambiguous");
    if (/^\d+$/.test(value)) return servers;

    const isPlain = value
      .split(/[\s,"']+|^\[(?!:)|\]$/)
      .every((piece) => piece === "" || (PLAIN_ADDRESS.test(piece) && /[:/]/.test(piece)));
    if (!isPlain && kindOfFile(file) === "dotenv" && !this.stack.files.isCommitted(file)) return leave("is private");
    const isText = /^[A-Za-z_]\w*$/.test(variable) && !/[^ -~]|[$`{}\\]/.test(value) && fitsInLine(value);
    if (!isText || (variable + value).length > LONGEST_ASSIGNMENT) return leave("cannot be copied");

    const wired: Wired = [];
    let copied = 0;
    for (const { 0: address, 1: digits = "", index } of value.matchAll(LOOPBACK)) {
      const [server] = serversByPort.get(Number(digits)) ?? [];
      if (!server) continue;
      wired.push(value.slice(copied, index + address.length - digits.length), server);
      copied = index + address.length;
    }
    return [...wired, value.slice(copied)];
  }

  #setInLine(service: StackService, variable: string, wired: Wired): void {
    this.inLines.getOrInsert(service, new Map()).set(variable, wired);
  }

  #textOf(wired: Wired): string {
    return textOf(wired, this.names);
  }

  #fitsEnv(variable: string, wired: Wired): boolean {
    const template = parseTemplate(this.#textOf(wired), (name) => ({ kind: "port", name }));
    return !variableProblem(variable) && !valueProblem(variable, template);
  }
}

/** With placeholders, for the line of `reader` or else for `env`. */
export function textOf(wired: Wired, names: Names, reader?: StackService): string {
  return wired.map((part) => (typeof part === "string" ? part : names.placeholder(part, reader))).join("");
}

/** A worker of wrangler's sees nothing of the environment. */
export function takesVarFlags(service: StackService | undefined): boolean {
  return service?.server?.framework.name === "wrangler";
}

/** Its line loads a dotenv file in a way that overwrites our variables, so they must be set again after that. */
export function loadsOverOurs({ loaders }: StackService): boolean {
  return loaders.some(({ line }) => /&&$|env-cmd(?!.*--no-override)| (?:-o|--overr?(?:ide|load))\b/.test(line));
}
