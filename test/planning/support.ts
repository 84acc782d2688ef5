import type { Service } from '@domainset/application';

export const domains = (...sizes: number[]) =>
  sizes.map((size, id) => ({ id, size: `${size}GiB`, cpus: `${id}` }));

/** A service on which a rival acts just before each write, as another process might. */
export function withRival(
  service: Service,
  rival: (host: string, write: number) => unknown,
): Service {
  let writes = 0;
  return {
    ...service,
    execute: async (command, options) => {
      await rival(command.host, writes++);
      return service.execute(command, options);
    },
  };
}
