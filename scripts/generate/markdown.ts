import type { Field } from '@domainset/application';

export function page(title: string, ...blocks: (string | string[])[]): string {
  const mark = '<!-- Made by "npm run generate". Change the code, not this page. -->';
  return [mark, `# ${title}`, ...blocks.flat()].filter(Boolean).join('\n\n');
}

/** Keeps text such as `<host>` or `*` from being read as markup, outside of code spans. */
export function literal(text: string): string {
  return text.replace(/`[^`]*`|[<*_[]/g, (match) => (match.length > 1 ? match : `\\${match}`));
}

export function definitions(items: readonly (readonly [string, string?])[]): string {
  return items.map(([term, text]) => `- \`${term}\`${text ? `: ${literal(text)}` : ''}`).join('\n');
}

export function fieldList(fields: Iterable<Field>): string {
  return definitions(
    [...fields].map(({ name, required, description }) => [
      required ? name : `${name}?`,
      description,
    ]),
  );
}
