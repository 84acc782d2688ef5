import type { Refusal } from '@domainset/domain';
import { refusing } from './refusals.js';
import type { YamlDocument } from './yaml-document.js';

/** Reads one YAML or JSON document, within limits on its size, nesting and aliases. */
export function parseYaml(text: string, source: string): Promise<YamlDocument | Refusal> {
  return refusing(source, async () => (await import('./yaml-document.js')).readYaml(text));
}
