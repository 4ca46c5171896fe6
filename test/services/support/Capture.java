// Runs Debezium's engine with the properties file given, and prints each message on a line.
// Given a count too, it prints only the seconds from the first message to that one, and ends.
import io.debezium.engine.DebeziumEngine;
import io.debezium.engine.format.Json;
import java.io.FileReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.Properties;
import java.util.function.Consumer;

public class Capture {
  static final PrintStream out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
  static long seen;
  static long startedAt;

  public static void main(String[] arguments) throws Exception {
    Properties properties = new Properties();
    properties.load(new FileReader(arguments[0]));
    Consumer<String> take = arguments.length > 1 ? timing(Long.parseLong(arguments[1])) : out::println;
    DebeziumEngine.create(Json.class)
        .using(properties)
        .notifying(message -> take.accept(message.value()))
        .build()
        .run();
  }

  static Consumer<String> timing(long count) {
    return message -> {
      if (++seen == 1) startedAt = System.nanoTime();
      if (seen < count) return;
      out.println((System.nanoTime() - startedAt) / 1e9);
      Runtime.getRuntime().halt(0);
    };
  }
}
