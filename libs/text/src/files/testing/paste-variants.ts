export const eachLine = (prefix: string) => (text: string) => text.replace(/^/gm, prefix);

/** What saving and pasting do to a text. None may change what it says. */
export const PASTE_VARIANTS: [string, (text: string) => string | Uint8Array][] = [
  ['prompts', (text) => `[root@db1 ~]# cat saved\n\n${text}[root@db1 ~]# `],
  ['a legacy prompt', (text) => Buffer.from(`caf\xe9@db1:~$ cat saved\n${text}`, 'latin1')],
  ['a coloured prompt', (text) => `\x1b[32moncall@db1\x1b[0m:~$ cat saved\n${text}`],
  ['mail quoting', eachLine('> > ')],
  ['indentation', eachLine('    ')],
  ['a code fence', (text) => `\`\`\`text\n${text}\`\`\`\n`],
  ['no-break spaces', (text) => text.replaceAll(' ', '\u00a0')],
  ['blank lines', (text) => text.replaceAll('\n', '\n\n')],
  ['no last line break', (text) => text.trimEnd()],
  ['UTF-16 and CRLF', (text) => Buffer.from(text.replaceAll('\n', '\r\n'), 'utf16le')],
];
