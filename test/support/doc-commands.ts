import { spawn } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { CLI, type Cli, type Ran, scratchFolder } from './cli.js';

export interface DocCommand {
  /** Where it stands in the page, from 1. */
  readonly line: number;
  /** As a shell takes it, with its continuation lines and comment. */
  readonly command: string;
  /** The lines that a `console` block shows under it. */
  readonly output: string[];
}

/** The commands of a page, named from the root of the repository. */
export function commandsOf(page: string): DocCommand[] {
  return commandsIn(readFileSync(resolve(__dirname, '../..', page), 'utf8'));
}

/** Each line of an `sh` block is a command. In a `console` block, those after `$ ` are. */
export function commandsIn(markdown: string): DocCommand[] {
  const commands: DocCommand[] = [];
  const lines = markdown.split(/\r?\n/);
  let language: string | undefined;
  for (let index = 0; index < lines.length; index++) {
    const text = lines[index]!;
    const fence = /^\s*```(\w*)/.exec(text);
    if (fence) {
      language = language === undefined ? fence[1] : undefined;
    } else if (language === 'console' && !text.startsWith('$ ')) {
      commands.at(-1)?.output.push(text);
    } else if (language === 'console' || (language === 'sh' && !/^\s*(#|$)/.test(text))) {
      const line = index + 1;
      let command = text.replace(/^\$ /, '').trim();
      while (/[\\|]$/.test(command) && index + 1 < lines.length) command += `\n${lines[++index]}`;
      commands.push({ line, command, output: [] });
    }
  }
  return commands;
}

/**
 * Runs commands in order in bash, in the CLI's folder and with `domainset` on the path. An
 * `export` or a `cd` holds for those after it, and a pipeline fails if any part of it does.
 */
export async function runCommands(cli: Cli, commands: readonly DocCommand[]) {
  const bin = scratchFolder();
  const launcher = `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`;
  writeFileSync(join(bin, 'domainset'), launcher, { mode: 0o755 });
  const env = { ...cli.env, PATH: `${bin}${delimiter}${cli.env.PATH}` };

  const setup = ['set -o pipefail'];
  const results: (DocCommand & Ran)[] = [];
  for (const each of commands) {
    const script = [...setup, each.command].join('\n');
    results.push({ ...each, ...(await bash(script, cli.folder, env)) });
    if (/^(export|cd) /.test(each.command)) setup.push(each.command);
  }
  return results;
}

/** The shown lines that were not printed. Times and spacing may differ, and `…` stands for any text. */
export function linesNotPrinted({ output, stdout, stderr }: DocCommand & Ran): string[] {
  const steady = (text: string) =>
    text
      .replace(/\d{4}-\d\d-\d\d[ T][\d:.]{8,12}( [A-Z]+|Z)/g, 'TIME')
      .replace(/\s+/g, ' ')
      .trim();
  const printed = steady(`${stdout}\n${stderr}`);
  return output.filter((line) => line.split('…').some((part) => !printed.includes(steady(part))));
}

function bash(script: string, cwd: string, env: NodeJS.ProcessEnv): Promise<Ran> {
  const child = spawn('bash', ['-c', script], { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  return new Promise((done, fail) =>
    child.on('error', fail).on('close', (status) => done({ status, ...output })),
  );
}
