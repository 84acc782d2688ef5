export { decodeText } from './text/decode-text.js';
export { parseYaml, type YamlDocument, type YamlPath } from './text/parse-yaml.js';
export { type Line, readLines } from './text/read-lines.js';
export { readLocalTopology } from './topology/local.js';
export { MAX_TOPOLOGY_BYTES, parseTopology } from './topology/parse-topology.js';
export type { Topology, TopologyFormat } from './topology/topology.js';
export * from './time/parse-when.js';
export * from './confinement/index.js';
export * from './partitions/index.js';
