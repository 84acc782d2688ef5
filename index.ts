// The package's public API. Whatever is exported here must keep working in every later release.
export {
  createDomainset,
  DOMAINSET,
  decide,
  domainOfPage,
  evolve,
  formatBytes,
  formatSysctl,
  isRefusal,
  LIMITS,
  pagesIn,
  parseDomainset,
  place,
  POLICIES,
  RefusalError,
  toPages,
  unregisteredHost,
} from '@domainset/domain';
export type {
  Command,
  Decision,
  Domainset,
  DomainsetKey,
  DomainSpec,
  ErrorCode,
  Host,
  HostEvent,
  Layout,
  PageCounts,
  Policy,
  Refusal,
  Result,
} from '@domainset/domain';
export { openDomainset } from '@domainset/application';
export type {
  Answer,
  AnswerOf,
  HostView,
  InputOf,
  LocalService,
  Logged,
  OccupancyRow,
  OpenOptions,
  Page,
  QueryName,
  Service,
  TenantView,
} from '@domainset/application';
export { allocateAndWait, describeEvent, everyPage } from '@domainset/client';
export { parseTopology, readLocalTopology, type Topology } from '@domainset/platform';
