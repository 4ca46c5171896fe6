<log4j:event logger="shop" timestamp="1772352002100" level="INFO" thread="main">
  <log4j:message><![CDATA[Catalog loaded [session=s1]]]></log4j:message>
  <log4j:locationInfo class="example.Shop" method="list" file="Shop.java"/>
</log4j:event>
<log4j:event logger="shop" timestamp="1772352013800" level="ERROR" thread="main">
  <log4j:message><![CDATA[Card service refused the connection [session=s1]]]></log4j:message>
  <log4j:locationInfo class="example.Shop" method="charge" file="Shop.java"/>
</log4j:event>
<log4j:event logger="shop" timestamp="1772352029000" level="WARN" thread="main">
  <log4j:message><![CDATA[Report took > 4 s [session=s3]]]></log4j:message>
  <log4j:locationInfo class="example.Shop" method="render" file="Shop.java"/>
</log4j:event>
<log4j:event logger="shop" timestamp="1772352047900" level="ERROR" thread="main">
  <log4j:message><![CDATA[No free database connection [session=s2]]]></log4j:message>
  <log4j:locationInfo class="example.Shop" method="findOrders" file="Shop.java"/>
</log4j:event>
<log4j:event logger="shop" timestamp="1772352060000" level="ERROR" thread="main">
  <log4j:message><![CDATA[Receipt could not be mailed [session=s1]]]></log4j:message>
  <log4j:locationInfo class="example.Shop" method="mailReceipt" file="Shop.java"/>
</log4j:event>
