import type { Refusal } from '@domainset/domain';
import { refusing } from './refusals.js';

export type YamlPath = readonly (string | number)[];

export interface YamlDocument {
  readonly value: unknown;
  /** The line of the key or item at a path, or of the nearest one above it that exists. */
  lineOf(path: YamlPath): number | undefined;
}

/** Reads one YAML or JSON document, within limits on its size, nesting and aliases. */
export function parseYaml(text: string, source: string): Promise<YamlDocument | Refusal> {
  return refusing(source, async () => (await import('./yaml-document.js')).readYaml(text));
}
