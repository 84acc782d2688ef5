import { Option } from '@commander-js/extra-typings';

export const cgroupOption = (): Option<'--cgroup <path>'> =>
  new Option(
    '--cgroup <path>',
    "the delegated cgroup that holds the tenants' (default: that of domainset-tenants.service, or else /sys/fs/cgroup/domainset)",
  ).env('DOMAINSET_CGROUP');

export const rootOption = (): Option<'--root <folder>'> =>
  new Option('--root <folder>', "where this machine's /sys, /proc and /etc are (default: /)");
