/** In a file of their own, so that `--help` can show them without loading the server. */
export const DEFAULTS = {
  host: '127.0.0.1',
  port: 6566,
  maxKeys: 10_000,
  maxBodySize: 8 << 20,
  maxResponseSize: 64 << 20,
};

export type Limits = Readonly<Pick<typeof DEFAULTS, 'maxKeys' | 'maxBodySize' | 'maxResponseSize'>>;
