import { HindcastError } from './errors.js';
import { quote } from './wording.js';

/** Hadoop and Spark write `s3a://` and `s3n://` for the same objects. */
const S3_URL = /^s3[an]?:\/\/([^/]*)\/?(.*)$/s;

export const isS3Url = (location: string): boolean => S3_URL.test(location);

/** The key is taken as it is written, with no percent-decoding, as the AWS command line takes it. */
export function parseS3Url(url: string): { bucket: string; key: string } {
  const [, bucket = '', key = ''] = S3_URL.exec(url) ?? [];
  if (/^[\w.-]+$/.test(bucket)) return { bucket, key };
  throw new HindcastError(`${quote(url)} names no bucket. Write it as s3://bucket/path.`);
}
