import { devNull } from 'node:os';

export const KEYS = { accessKeyId: 'DUMMYKEYID0123456789', secretAccessKey: 'dummy/Secret+0123456789' };

/** Keeps this process and its children from using the machine's AWS settings, or any address but loopback. */
export function isolateAws() {
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) delete process.env[name];
  Object.assign(process.env, {
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_EC2_METADATA_SERVICE_ENDPOINT: 'http://127.0.0.1:1',
    AWS_ENDPOINT_URL: 'http://127.0.0.1:1',
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
  });
}

/** A `feature_store.yaml` with the connection `lake`. */
export function s3Config(
  endpoint: string,
  keys = `access_key_id: ${KEYS.accessKeyId}, secret_access_key: "${KEYS.secretAccessKey}"`,
) {
  return { 'feature_store.yaml': `project: p\nconnections: { lake: { s3: { endpoint: "${endpoint}", ${keys} } } }\n` };
}
