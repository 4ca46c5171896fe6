// Java's own Kafka client and Avro library, as a second opinion. Each line of input is a JSON array
// with a command and its arguments, and each line of output is the answer.
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.*;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.*;
import org.apache.avro.*;
import org.apache.avro.data.TimeConversions;
import org.apache.avro.file.*;
import org.apache.avro.generic.*;
import org.apache.avro.io.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.*;

public class Peer {
  static final ObjectMapper JSON = new ObjectMapper();
  static final GenericData DATA = new GenericData();

  public static void main(String[] arguments) throws Exception {
    DATA.addLogicalTypeConversion(new Conversions.DecimalConversion());
    DATA.addLogicalTypeConversion(new TimeConversions.DateConversion());
    DATA.addLogicalTypeConversion(new TimeConversions.TimeMicrosConversion());
    DATA.addLogicalTypeConversion(new TimeConversions.TimestampMillisConversion());
    DATA.addLogicalTypeConversion(new TimeConversions.TimestampMicrosConversion());
    var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    var output = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    for (String line; (line = input.readLine()) != null; ) {
      Object answer;
      try {
        answer = Map.of("result", run(arguments[0], JSON.readValue(line, String[].class)));
      } catch (Exception error) {
        answer = Map.of("error", error.toString());
      }
      output.println(JSON.writeValueAsString(answer));
    }
  }

  static Object run(String broker, String[] words) throws Exception {
    return switch (words[0]) {
      case "consume" -> consume(broker, words[1]);
      case "produce" -> produce(broker, words[1], words[2], JSON.readValue(words[3], String[][].class));
      case "decode" -> decode(words[1], Base64.getDecoder().decode(words[2]));
      case "readFile" -> readFile(words[1]);
      case "writeFile" -> writeFile(words[1], words[2], Integer.parseInt(words[3]));
      default -> throw new IllegalArgumentException(words[0]);
    };
  }

  static List<Object> consume(String broker, String topic) {
    Map<String, Object> settings = Map.of("bootstrap.servers", broker, "isolation.level", "read_committed",
        "allow.auto.create.topics", false, "fetch.max.wait.ms", 10);
    try (var consumer = new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      var partitions = consumer.partitionsFor(topic).stream().map(each -> new TopicPartition(topic, each.partition())).toList();
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      var ends = writtenEnds(broker, partitions);
      var found = new ArrayList<Object>();
      while (partitions.stream().anyMatch(each -> consumer.position(each) < ends.get(each))) {
        for (var record : consumer.poll(Duration.ofMillis(20))) {
          var headers = new TreeMap<String, String>();
          record.headers().forEach(each -> headers.put(each.key(), new String(each.value(), StandardCharsets.UTF_8)));
          found.add(Arrays.asList(record.partition(), record.key(), record.value(), headers));
        }
      }
      return found;
    }
  }

  /** Not the stable ends, which lag for a moment after a commit. Reading up to these waits for open transactions. */
  static Map<TopicPartition, Long> writtenEnds(String broker, List<TopicPartition> partitions) {
    Map<String, Object> settings = Map.of("bootstrap.servers", broker);
    try (var consumer = new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      return consumer.endOffsets(partitions);
    }
  }

  /** Returns the partition that the producer chose for each key and value. */
  static List<Integer> produce(String broker, String topic, String compression, String[][] messages) throws Exception {
    Map<String, Object> settings = Map.of("bootstrap.servers", broker, "compression.type", compression, "batch.size", 500_000);
    try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
      var sent = Arrays.stream(messages).map(each -> producer.send(new ProducerRecord<>(topic, each[0], each[1]))).toList();
      var partitions = new ArrayList<Integer>();
      for (var each : sent) partitions.add(each.get().partition());
      return partitions;
    }
  }

  static Object decode(String schemaText, byte[] bytes) throws IOException {
    var schema = new Schema.Parser().parse(schemaText);
    var decoder = DecoderFactory.get().binaryDecoder(bytes, null);
    var value = new GenericDatumReader<Object>(schema, schema, DATA).read(null, decoder);
    if (!decoder.isEnd()) throw new IOException("Bytes are left over");
    return plain(value);
  }

  static List<Object> readFile(String path) throws IOException {
    var values = new ArrayList<Object>();
    try (var reader = new DataFileReader<Object>(new File(path), new GenericDatumReader<>(null, null, DATA))) {
      reader.forEach(value -> values.add(plain(value)));
    }
    return values;
  }

  static String writeFile(String path, String codec, int count) throws IOException {
    var schema = SchemaBuilder.record("Reading").fields().requiredLong("id").requiredString("text").endRecord();
    try (var writer = new DataFileWriter<Object>(new GenericDatumWriter<>())) {
      writer.setCodec(CodecFactory.fromString(codec)).setSyncInterval(4000).create(schema, new File(path));
      for (int index = 0; index < count; index++)
        writer.append(new GenericRecordBuilder(schema).set("id", Long.MAX_VALUE - index).set("text", "row " + index).build());
    }
    return path;
  }

  /** Scalars become their Java text, so that no digit is lost on the way to the test. */
  static Object plain(Object value) {
    if (value == null) return null;
    var members = new LinkedHashMap<String, Object>();
    if (value instanceof GenericRecord record)
      record.getSchema().getFields().forEach(field -> members.put(field.name(), plain(record.get(field.pos()))));
    else if (value instanceof Map<?, ?> map) map.forEach((key, item) -> members.put(key.toString(), plain(item)));
    else if (value instanceof Collection<?> list) return list.stream().map(Peer::plain).toList();
    else if (value instanceof java.nio.ByteBuffer bytes) return HexFormat.of().formatHex(bytes.array(), 0, bytes.limit());
    else return value.toString();
    return members;
  }
}
