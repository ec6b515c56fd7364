declare module 'kafkajs/src/protocol/requests/fetch/v10/request.js' {
  export default function fetchRequest(fields: object): object;
}

declare module 'kafkajs/src/protocol/requests/fetch/v10/response.js' {
  const response: { decode(bytes: Buffer): Promise<object>; parse(decoded: object): Promise<object> };
  export default response;
}
